package api

func (s *Server) socialRoutes() {}
