package store

import (
	"context"
	"strconv"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"golang.org/x/sync/singleflight"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
)

// shareLogins lets the requests that need a new token wait for one login. etcd hashes the password
// for each, even one that its client has given up on, so on a busy machine logins that are raced and
// retried can queue until every token expires before it is used. A login is shared for a second at
// most, since it may be with a frozen member.
func shareLogins() grpc.UnaryClientInterceptor {
	var logins singleflight.Group
	return func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn,
		invoke grpc.UnaryInvoker, options ...grpc.CallOption,
	) error {
		token, isLogin := reply.(*etcdserverpb.AuthenticateResponse)
		if !isLogin {
			return invoke(ctx, method, request, reply, conn, options...)
		}
		login := logins.DoChan(strconv.FormatInt(time.Now().Unix(), 10), func() (any, error) {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), maxTimeout)
			defer cancel()
			answer := new(etcdserverpb.AuthenticateResponse)
			return answer, invoke(ctx, method, request, answer, conn, options...)
		})
		select {
		case <-ctx.Done():
			return status.FromContextError(ctx.Err()).Err()
		case result := <-login:
			if answer, ok := result.Val.(*etcdserverpb.AuthenticateResponse); ok && result.Err == nil {
				token.Header, token.Token = answer.Header, answer.Token
			}
			return result.Err
		}
	}
}
