mme:
