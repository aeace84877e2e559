"""The system: from settings to an hourly PyPSA network, and that network solved whole."""
