package ledger_test

func evmDraws(*scene) []draw { return nil }
