"""The models: thin classes that tie the layers together."""
