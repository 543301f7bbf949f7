package api

func (s *Server) contractRoutes() {}
