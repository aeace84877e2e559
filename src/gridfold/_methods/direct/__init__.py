"""The whole hourly LP, through PyPSA and linopy."""
