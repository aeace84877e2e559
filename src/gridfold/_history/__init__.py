"""Reading history: from files as users have them to whole years of UTC hours."""
