"""The checks of what was understood. Each serves a plugin's components as it does ours."""
