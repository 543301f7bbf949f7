package cli

func (a *app) addAccounts() {}
