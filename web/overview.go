package web

import (
	"github.com/labstack/echo/v4"

	"github.com/rehome-dev/rehome/views"
)

func (s *Server) overview() feature {
	return feature{
		routes: []route{
			get("/", anyRole, s.attentionPage),
			get("/attention", staff, s.attentionPage),
		},
		regions: []region{s.attentionRegion("attention", views.Concerns)},
	}
}

func (s *Server) attentionPage(c echo.Context) error {
	if !staff.allows(userOf(c)) {
		return s.redirect(c, "/tokens", "")
	}
	list, err := s.live(c, "attention", "")
	if err != nil {
		return err
	}
	return s.page(c, views.AttentionPage(list))
}
