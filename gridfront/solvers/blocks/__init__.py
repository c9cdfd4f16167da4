"""Global optima of programs that fall apart into blocks but for one linear equation, the balance."""
