"""What users take away: CSV, Excel and the HTML report."""
