package store

import (
	"context"
	"slices"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
)

// connect opens the store's client. With a password it logs in over a second connection, which has no token:
// the client sends its expired token with a login, etcd 3.4 refuses the login for that, and it never gets another.
func (s *Store) connect(config clientv3.Config) (err error) {
	if config.Username != "" {
		anonymous := config
		anonymous.Username, anonymous.Password = "", ""
		if s.logins, err = clientv3.New(anonymous); err != nil {
			return err
		}
		config.DialOptions = append(slices.Clone(config.DialOptions), grpc.WithChainUnaryInterceptor(loginsOver(s.logins.ActiveConnection())))
	}
	s.client, err = clientv3.New(config)
	return err
}

func loginsOver(other *grpc.ClientConn) grpc.UnaryClientInterceptor {
	return func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn,
		invoke grpc.UnaryInvoker, options ...grpc.CallOption,
	) error {
		if _, isLogin := request.(*etcdserverpb.AuthenticateRequest); isLogin {
			conn = other
		}
		return invoke(ctx, method, request, reply, conn, options...)
	}
}

func (s *Store) disconnect() {
	for _, client := range []*clientv3.Client{s.client, s.logins} {
		if client != nil {
			_ = client.Close() // it reports only that its context has ended
		}
	}
}
