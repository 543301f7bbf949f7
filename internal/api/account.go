package api

func (s *Server) accountRoutes() {}
