"""An interior point method that factorises the hourly LP hour by hour. See docs/method.md."""
