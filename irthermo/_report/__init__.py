"""Results for people and for programs: text, JSON, figures and saved files."""
