package security

import (
	"context"
	"crypto/tls"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// allowed gives the roles that may call each service. Any other is closed to all.
var allowed = map[string][]Role{
	pb.JobService_ServiceDesc.ServiceName:    {Client},
	pb.WorkerService_ServiceDesc.ServiceName: {Worker},
	healthpb.Health_ServiceDesc.ServiceName:  {Client, Worker, Coordinator},
}

// ServerOptions makes a server demand a certificate, and check its role on each call.
func ServerOptions(config *tls.Config) []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.Creds(credentials.NewTLS(config)),
		grpc.ChainUnaryInterceptor(func(ctx context.Context, request any, call *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
			if err := authorize(ctx, call.FullMethod); err != nil {
				return nil, err
			}
			return handler(ctx, request)
		}),
		grpc.ChainStreamInterceptor(func(server any, stream grpc.ServerStream, call *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
			if err := authorize(stream.Context(), call.FullMethod); err != nil {
				return err
			}
			return handler(server, stream)
		}),
	}
}

func authorize(ctx context.Context, method string) error {
	var info credentials.TLSInfo
	if caller, ok := peer.FromContext(ctx); ok {
		info, _ = caller.AuthInfo.(credentials.TLSInfo)
	}
	if len(info.State.VerifiedChains) == 0 {
		return status.Error(codes.Unauthenticated, "no verified certificate")
	}
	service, _, _ := strings.Cut(strings.TrimPrefix(method, "/"), "/")
	for _, role := range allowed[service] {
		if hasRole(info.State.VerifiedChains[0][0], role) {
			return nil
		}
	}
	return status.Errorf(codes.PermissionDenied, "these credentials may not call %s", method)
}

// IsClient reports whether the peer showed a client's certificate.
func IsClient(state tls.ConnectionState) bool {
	return len(state.VerifiedChains) > 0 && hasRole(state.VerifiedChains[0][0], Client)
}
