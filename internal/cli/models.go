package cli

import (
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry"
	"github.com/lowbid-project/lowbid/internal/model/firstprice"
	"github.com/lowbid-project/lowbid/internal/model/negotiation"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric"
	"github.com/lowbid-project/lowbid/internal/model/scaling"
)

// models lists every model of lowbid. The first that has a demo gives the default one.
func models() []*model.Model {
	return []*model.Model{firstprice.Model, nonparametric.Model, scaling.Model, entry.Model, negotiation.Model}
}
