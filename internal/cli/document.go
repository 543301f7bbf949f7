package cli

func (a *app) addDocuments() {}
