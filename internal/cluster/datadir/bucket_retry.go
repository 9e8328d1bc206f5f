package datadir

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/minio/minio-go/v7"
)

const (
	// outagePatience is how long a request is repeated. Jobs pause meanwhile.
	outagePatience = 5 * time.Minute
	firstPause     = 50 * time.Millisecond
	longestPause   = 10 * time.Second
)

// stallTimeout ends an attempt in which no byte has moved for so long.
var stallTimeout = 20 * time.Second

// retry repeats a request that may yet succeed. It pauses for random times of growing
// length, as S3 asks of a client that it throttles.
func (b *bucket) retry(ctx context.Context, verb, key string, request func(context.Context, func()) error) error {
	deadline := time.Now().Add(outagePatience)
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := attempt(ctx, request)
		if err == nil {
			return nil
		}
		if answerTo(err).Code == minio.NoSuchKey && verb == "read" {
			return fmt.Errorf("%s/%s: %w", b, key, fs.ErrNotExist)
		}
		if transient(err) && time.Now().Before(deadline) {
			select {
			case <-time.After(pause/2 + rand.N(pause/2)):
				continue
			case <-ctx.Done():
			}
		}
		return fmt.Errorf("cannot %s %s/%s at %s: %w (%s)", verb, b, key, b.endpoint, err, remedy(err))
	}
}

func attempt(ctx context.Context, request func(ctx context.Context, moved func()) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stall := time.AfterFunc(stallTimeout, cancel)
	defer stall.Stop()
	return request(ctx, func() { stall.Reset(stallTimeout) })
}

// answerTo returns the store's answer, which is zero if there was none.
func answerTo(err error) minio.ErrorResponse {
	answer, _ := errors.AsType[minio.ErrorResponse](err)
	return answer
}

// transient follows the list of error codes in S3's API reference.
func transient(err error) bool {
	answer := answerTo(err)
	switch answer.Code {
	case "RequestTimeout", "IncompleteBody", "BadDigest", // 400: the body was slow, cut short or damaged
		"OperationAborted", "ConditionalRequestConflict": // 409: another request was under way
		return true
	}
	switch answer.StatusCode {
	case 0: // the network's fault, unless the peer is not what it should be
		_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
		return !untrusted && !errors.Is(err, http.ErrSchemeMismatch)
	case http.StatusRequestTimeout, http.StatusTooManyRequests:
		return true
	case http.StatusNotImplemented, http.StatusInsufficientStorage:
		return false
	}
	return answer.StatusCode >= http.StatusInternalServerError // 503 SlowDown among them
}

func remedy(err error) string {
	switch answerTo(err).Code {
	case minio.NoSuchBucket:
		return "create the bucket, or check its name"
	case "AccessDenied":
		return "the credentials must allow s3:ListBucket, s3:GetObject, s3:PutObject and s3:DeleteObject"
	case "InvalidAccessKeyId", "SignatureDoesNotMatch", "InvalidToken", "ExpiredToken":
		return "check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_SESSION_TOKEN"
	case "PermanentRedirect", "AuthorizationHeaderMalformed", "InvalidRegion":
		return "set AWS_REGION to the bucket's region"
	case "RequestTimeTooSkewed":
		return "set this machine's clock"
	case "QuotaExceeded", "XMinioStorageFull":
		return "the bucket is full; remove old jobs, or raise its quota"
	}
	return "check --s3-endpoint, and that the store runs"
}
