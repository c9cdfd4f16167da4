"""What a case is: frozen typed records, their readers and the built-in cases."""
