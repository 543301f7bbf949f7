package ledger_test

func documentDraws(*scene) []draw { return nil }
