// Package inproc connects gRPC clients to services in the same process, by
// channels. Messages are copied but not encoded, and no socket is opened. A job's
// input, which never changes, is not even copied.
package inproc

import (
	"context"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// Conn is both a grpc.ServiceRegistrar and a grpc.ClientConnInterface. Register
// every service before the first call.
type Conn struct {
	handlers map[string]func(*serverStream) error
}

// New returns a connection with no services.
func New() *Conn { return &Conn{handlers: map[string]func(*serverStream) error{}} }

// RegisterService makes a service's methods callable.
func (c *Conn) RegisterService(service *grpc.ServiceDesc, server any) {
	prefix := "/" + service.ServiceName + "/"
	for _, method := range service.Methods {
		c.handlers[prefix+method.MethodName] = func(stream *serverStream) error {
			reply, err := method.Handler(server, stream.Context(), stream.RecvMsg, nil)
			if err != nil {
				return err
			}
			return stream.SendMsg(reply)
		}
	}
	for _, method := range service.Streams {
		c.handlers[prefix+method.StreamName] = func(stream *serverStream) error { return method.Handler(server, stream) }
	}
}

// Invoke makes a unary call.
func (c *Conn) Invoke(ctx context.Context, method string, request, reply any, _ ...grpc.CallOption) error {
	stream, err := c.NewStream(ctx, nil, method)
	if err != nil {
		return err
	}
	_ = stream.SendMsg(request) // RecvMsg tells why it failed
	return stream.RecvMsg(reply)
}

// NewStream starts a streaming call.
func (c *Conn) NewStream(ctx context.Context, _ *grpc.StreamDesc, method string, _ ...grpc.CallOption) (grpc.ClientStream, error) {
	handler := c.handlers[method]
	if handler == nil {
		return nil, status.Errorf(codes.Unimplemented, "unknown method %s", method)
	}
	const buffered = 16
	call := &call{requests: make(chan any, buffered), responses: make(chan any, buffered)}
	var cancel context.CancelFunc
	call.ctx, cancel = context.WithCancel(context.WithValue(ctx, callKey{}, true))
	call.returned = make(chan struct{})
	go func() {
		defer cancel()
		call.result = handler(&serverStream{call})
		close(call.returned)
	}()
	return &clientStream{call, ctx}, nil
}

type call struct {
	// ctx ends when the caller gives up or the handler has returned.
	ctx                 context.Context
	requests, responses chan any
	returned            chan struct{}
	result              error
}

type callKey struct{}

// Carries reports whether a stream's context is that of a call within this process.
func Carries(ctx context.Context) bool { return ctx.Value(callKey{}) != nil }

func deliver(from, to any) {
	switch message := from.(type) {
	case *pb.InputResponse:
		to.(*pb.InputResponse).Data = message.GetData()
		return
	case *pb.SubmitRequest:
		if message.GetChunk().GetPart() == pb.Part_PART_INPUT && message.GetId() == "" {
			to.(*pb.SubmitRequest).Chunk = message.GetChunk()
			return
		}
	}
	proto.Merge(to.(proto.Message), from.(proto.Message))
}

func ended(ctx context.Context) error { return status.FromContextError(ctx.Err()).Err() }

type clientStream struct {
	*call
	caller context.Context
}

func (s *clientStream) Context() context.Context   { return s.ctx }
func (*clientStream) Header() (metadata.MD, error) { return metadata.MD{}, nil }
func (*clientStream) Trailer() metadata.MD         { return nil }

func (s *clientStream) CloseSend() error {
	close(s.requests)
	return nil
}

func (s *clientStream) SendMsg(message any) error {
	select {
	case s.requests <- message:
		return nil
	case <-s.ctx.Done():
		return io.EOF
	}
}

func (s *clientStream) RecvMsg(message any) error {
	select {
	case response := <-s.responses:
		deliver(response, message)
		return nil
	case <-s.caller.Done():
		return ended(s.caller)
	case <-s.returned:
	}
	select {
	case response := <-s.responses:
		deliver(response, message)
		return nil
	default:
	}
	if s.result != nil {
		return status.Convert(s.result).Err()
	}
	return io.EOF
}

type serverStream struct{ *call }

func (s *serverStream) Context() context.Context   { return s.ctx }
func (*serverStream) SetHeader(metadata.MD) error  { return nil }
func (*serverStream) SendHeader(metadata.MD) error { return nil }
func (*serverStream) SetTrailer(metadata.MD)       {}

func (s *serverStream) SendMsg(message any) error {
	select {
	case s.responses <- message:
		return nil
	case <-s.ctx.Done():
		return ended(s.ctx)
	}
}

func (s *serverStream) RecvMsg(message any) error {
	select {
	case request, open := <-s.requests:
		if !open {
			return io.EOF
		}
		deliver(request, message)
		return nil
	case <-s.ctx.Done():
		return ended(s.ctx)
	}
}
