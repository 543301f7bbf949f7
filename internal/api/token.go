package api

func (s *Server) tokenRoutes() {}
