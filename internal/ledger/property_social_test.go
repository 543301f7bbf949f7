package ledger_test

func socialDraws(*scene) []draw { return nil }
