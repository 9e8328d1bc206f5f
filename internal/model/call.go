package model

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/job/call"
)

// Call is a step that has a worker compute one function. The run keeps its answer.
func Call[In, Out any](ctx context.Context, session Session, step string, kind call.Kind[In, Out], in *In) (*Out, error) {
	snapshot, err := session.Run(ctx, Step{Name: step, Kind: string(kind), Input: codec.Encode(in)})
	if err != nil {
		return nil, err
	}
	return kind.Read(snapshot)
}
