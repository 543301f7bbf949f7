package api

func (s *Server) documentRoutes() {}
