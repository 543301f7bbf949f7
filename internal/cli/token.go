package cli

func (a *app) addTokens() {}
