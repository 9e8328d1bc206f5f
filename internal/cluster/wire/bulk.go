package wire

import (
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// Bulk is the part of a job that travels in chunks.
type Bulk struct {
	Input, Attachment []byte
	Snapshot          task.Snapshot
}

// Send cuts the bulk into chunks. An empty record or stream takes one empty
// chunk, so that its name arrives.
func (b *Bulk) Send(send func(*pb.Chunk) error) error {
	var err error
	cut := func(part pb.Part, name string, data []byte) {
		if err == nil && len(data) == 0 {
			err = send(&pb.Chunk{Part: part, Name: name})
		}
		for piece := range slices.Chunk(data, ChunkSize) {
			if err == nil {
				err = send(&pb.Chunk{Part: part, Name: name, Data: piece})
			}
		}
	}
	cut(pb.Part_PART_INPUT, "", b.Input)
	cut(pb.Part_PART_ATTACHMENT, "", b.Attachment)
	for name, data := range b.Snapshot.State {
		cut(pb.Part_PART_STATE, name, data)
	}
	for name, data := range b.Snapshot.Streams {
		cut(pb.Part_PART_STREAM, name, data)
	}
	return err
}

// Add appends a received chunk.
func (b *Bulk) Add(chunk *pb.Chunk) error {
	if b.Snapshot.State == nil {
		b.Snapshot = task.Snapshot{State: map[string][]byte{}, Streams: map[string][]byte{}}
	}
	name, data := chunk.GetName(), chunk.GetData()
	switch chunk.GetPart() {
	case pb.Part_PART_INPUT:
		b.Input = append(b.Input, data...)
	case pb.Part_PART_ATTACHMENT:
		b.Attachment = append(b.Attachment, data...)
	case pb.Part_PART_STATE:
		b.Snapshot.State[name] = append(b.Snapshot.State[name], data...)
	case pb.Part_PART_STREAM:
		b.Snapshot.Streams[name] = append(b.Snapshot.Streams[name], data...)
	default:
		return fmt.Errorf("a chunk of unknown part %d", chunk.GetPart())
	}
	return nil
}
