package firstprice

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/bids"
	"github.com/lowbid-project/lowbid/internal/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

const posteriorStep = "posterior"

func loadDesign(session model.Session) (*design, *bids.Dataset, error) {
	data := new(bids.Dataset)
	if err := session.Data(data); err != nil {
		return nil, nil, err
	}
	d, err := newDesign(session.Study().(*study), data)
	return d, data, err
}

func (s *study) Fit(ctx context.Context, session model.Session) (document report.Document, _ error) {
	d, _, err := loadDesign(session)
	if err != nil {
		return document, err
	}
	if err := d.chooseStart(); err != nil {
		return document, err
	}
	result, err := session.Sample(ctx, posteriorStep, posteriorKind, codec.Encode(d))
	if err != nil {
		return document, err
	}
	return document, session.WritePosterior(result)
}
