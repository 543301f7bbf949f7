package ledger_test

func tokenDraws(*scene) []draw { return nil }
