"""What users keep on a server: studies, schedules and named cases. Nothing is deleted unasked."""
