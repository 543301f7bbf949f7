package ledger_test

func contractDraws(*scene) []draw { return nil }
