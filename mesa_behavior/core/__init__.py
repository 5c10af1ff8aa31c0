"""The engine. It knows no paper."""
