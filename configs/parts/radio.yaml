radio:
