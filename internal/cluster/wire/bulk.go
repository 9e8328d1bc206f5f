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

// Send cuts the bulk into chunks. The input's are of inputChunk bytes.
func (b *Bulk) Send(inputChunk int, send func(*pb.Chunk) error) error {
	err := SendPart(pb.Part_PART_INPUT, "", b.Input, inputChunk, send)
	cut := func(part pb.Part, name string, data []byte) {
		if err == nil {
			err = SendPart(part, name, data, ChunkSize, send)
		}
	}
	cut(pb.Part_PART_ATTACHMENT, "", b.Attachment)
	for name, data := range b.Snapshot.State {
		cut(pb.Part_PART_STATE, name, data)
	}
	for name, data := range b.Snapshot.Streams {
		cut(pb.Part_PART_STREAM, name, data)
	}
	return err
}

// SendPart sends data in chunks of a size. Empty data takes one chunk, so that its name arrives.
func SendPart(part pb.Part, name string, data []byte, size int, send func(*pb.Chunk) error) error {
	if len(data) == 0 {
		return send(&pb.Chunk{Part: part, Name: name})
	}
	for piece := range slices.Chunk(data, size) {
		if err := send(&pb.Chunk{Part: part, Name: name, Data: piece}); err != nil {
			return err
		}
	}
	return nil
}

// Add appends a received chunk.
func (b *Bulk) Add(chunk *pb.Chunk) error {
	if b.Snapshot.State == nil {
		b.Snapshot = task.Snapshot{State: map[string][]byte{}, Streams: map[string][]byte{}}
	}
	name, data := chunk.GetName(), chunk.GetData()
	switch chunk.GetPart() {
	case pb.Part_PART_INPUT:
		if len(b.Input) == 0 {
			b.Input = slices.Clip(data) // one that comes whole is not copied
		} else {
			b.Input = append(b.Input, data...)
		}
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
