package cli

func (a *app) addFeed() {}
