package maths

import (
	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/bids"
)

// Input is what workers are sent.
type Input struct {
	Method Method
	// Data is the form in which runs of format 1 have the auctions. It is nil if Packed is set.
	Data   *bids.Dataset
	Packed *Packed `cbor:",omitempty"`
	// Fit, unless nil, spares a worker the choices and the search that another has made.
	Fit *Fit `cbor:",omitempty"`
}

// Packed is as much of a data set as the estimator reads, in an eighth of the bytes.
type Packed struct {
	Types      []string
	Covariates []bids.Covariate
	Scale      bids.Scale
	// Sizes counts each auction's bids, and Kinds has each bid's type.
	Sizes, Kinds []int32
	// Values has each auction's scale and covariates, and Amounts each bid, as codec.AppendFloats writes them.
	Values, Amounts []byte
}

// NewInput returns the input of a fit's first job.
func NewInput(data *bids.Dataset, m Method) Input { return Input{Method: m, Packed: Pack(data)} }

// InputOfFormat1 is the input under which such a run stored its bootstrap, which can then go on.
func InputOfFormat1(data *bids.Dataset, m Method) Input {
	return Input{Method: m, Data: &bids.Dataset{
		Auctions: data.Auctions, Types: data.Types, Covariates: data.Covariates, Scale: data.Scale,
	}}
}

// Pack returns the data in their short form.
func Pack(data *bids.Dataset) *Packed {
	count := data.BidCount()
	p := &Packed{
		Types: data.Types, Covariates: data.Covariates, Scale: data.Scale,
		Kinds: make([]int32, 0, count), Amounts: make([]byte, 0, count*codec.FloatSize),
	}
	for i := range data.Auctions {
		a := &data.Auctions[i]
		p.Sizes = append(p.Sizes, int32(len(a.Bids)))
		p.Values = codec.AppendFloats(codec.AppendFloats(p.Values, data.ScaleOf(a)), a.Covariates...)
		for _, b := range a.Bids {
			p.Kinds, p.Amounts = append(p.Kinds, int32(b.Type)), codec.AppendFloats(p.Amounts, b.Amount)
		}
	}
	return p
}

func (p *Packed) unpack() *bids.Dataset {
	data := &bids.Dataset{Types: p.Types, Covariates: p.Covariates, Scale: p.Scale, Auctions: make([]bids.Auction, len(p.Sizes))}
	all, values, width := make([]bids.Bid, len(p.Kinds)), codec.Floats(p.Values), 1+len(p.Covariates)
	for i, kind := range p.Kinds {
		all[i] = bids.Bid{Type: int(kind), Amount: codec.Float(p.Amounts, i)}
	}
	for i, size := range p.Sizes {
		own := values[i*width:][:width]
		data.Auctions[i] = bids.Auction{Reserve: own[0], Estimate: own[0], Covariates: own[1:], Bids: all[:size:size]}
		all = all[size:]
	}
	return data
}

// take returns the auctions, and lets go of them, so that a worker keeps only their layout.
func (in *Input) take() *bids.Dataset {
	data := in.Data
	if in.Packed != nil {
		data = in.Packed.unpack()
	}
	in.Data, in.Packed = nil, nil
	return data
}

func (in *Input) layout() (*layout, error) { return fittedLayout(in.take(), in.Method, in.Fit) }
