epc:
