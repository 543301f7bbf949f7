package cli

func (a *app) addCredentials() {}
