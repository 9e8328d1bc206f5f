package datadir

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/testkit/buckettest"
)

func newBucket(t *testing.T) (Dir, *buckettest.Server) {
	server := buckettest.Start(t)
	return must(Open("s3://"+buckettest.Name+"/a/prefix/", server.URL)), server
}

func refusing(status int, code string) buckettest.Fault {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { buckettest.Refuse(w, status, code) }
}

// Every other request fails, so each kind of request meets each fault.
func TestABucketsPassingFaultsAreWaitedOut(t *testing.T) {
	defer func(usual time.Duration) { stallTimeout = usual }(stallTimeout)
	stallTimeout = 300 * time.Millisecond
	for name, fault := range map[string]buckettest.Fault{
		"throttling":        refusing(http.StatusServiceUnavailable, "SlowDown"),
		"too many requests": refusing(http.StatusTooManyRequests, "TooManyRequests"),
		"internal error":    refusing(http.StatusInternalServerError, "InternalError"),
		"slow body":         refusing(http.StatusBadRequest, "RequestTimeout"),
		"conflict":          refusing(http.StatusConflict, "ConditionalRequestConflict"),
		"answer cut short": func(w http.ResponseWriter, request *http.Request, store http.Handler) {
			answer := httptest.NewRecorder()
			store.ServeHTTP(answer, request)
			if half := answer.Body.Len() / 2; half > 0 {
				maps.Copy(w.Header(), answer.Header())
				_, _ = w.Write(answer.Body.Bytes()[:half])
				_ = http.NewResponseController(w).Flush()
			}
			panic(http.ErrAbortHandler)
		},
		"silence": func(_ http.ResponseWriter, request *http.Request, _ http.Handler) {
			_, _ = io.Copy(io.Discard, request.Body)
			<-request.Context().Done()
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir, server := newBucket(t)
			var requests atomic.Int64
			server.Inject(func(w http.ResponseWriter, request *http.Request, store http.Handler) {
				if requests.Add(1)%2 == 1 {
					fault(w, request, store)
				} else {
					store.ServeHTTP(w, request)
				}
			})
			data, folder := bytes.Repeat([]byte("draws"), 1000), dir.Folder(must(dir.NewFolder()))
			if got := must(folder.Read(must(folder.Write(data)))); !bytes.Equal(got, data) {
				t.Error("the file came back changed")
			}
			if err := folder.Remove(); err != nil || must(dir.HasJobs()) {
				t.Errorf("the folder stays: %v", err)
			}
		})
	}
}

func TestABucketsLastingFaultsGetTheirRemedyAtOnce(t *testing.T) {
	dir, server := newBucket(t)
	for code, c := range map[string]struct {
		status int
		remedy string
	}{
		"AccessDenied": {403, "s3:PutObject"}, "SignatureDoesNotMatch": {403, "AWS_SECRET_ACCESS_KEY"},
		"NoSuchBucket": {404, "create the bucket"}, "PermanentRedirect": {301, "AWS_REGION"},
		"RequestTimeTooSkewed": {403, "clock"}, "QuotaExceeded": {403, "full"}, "ExpiredToken": {400, "AWS_SESSION_TOKEN"},
	} {
		var requests atomic.Int64
		server.Inject(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			requests.Add(1)
			buckettest.Refuse(w, c.status, code)
		})
		_, err := dir.Cluster()
		if err == nil || !strings.Contains(err.Error(), c.remedy) || errors.Is(err, fs.ErrNotExist) || requests.Load() > 1 {
			t.Errorf("%s: after %d requests, %v", code, requests.Load(), err)
		}
	}
	server.Inject(refusing(http.StatusServiceUnavailable, "SlowDown"))
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	if _, err := dir.Within(ctx).HasJobs(); err == nil {
		t.Error("a listing that never came passed for an empty one")
	}
}

func TestListingsGoOnPastAPageAndItsFailure(t *testing.T) {
	dir, server := newBucket(t)
	id := must(dir.NewFolder())
	var names []ID
	for i := range 25 {
		names = append(names, must(dir.Folder(id).Write(fmt.Append(nil, i))))
	}
	var pages atomic.Int64
	server.Inject(func(w http.ResponseWriter, request *http.Request, store http.Handler) {
		// S3 may always send fewer keys than were asked for.
		query := request.URL.Query()
		query.Set("max-keys", "4")
		request.URL.RawQuery = query.Encode()
		if pages.Add(1) == 3 {
			buckettest.Refuse(w, http.StatusServiceUnavailable, "SlowDown")
		} else {
			store.ServeHTTP(w, request)
		}
	})
	if left := must(dir.Leftovers(map[ID][]ID{id: names[:2]})); len(left) != 23 || pages.Load() < 8 {
		t.Errorf("%d leftovers in %d pages, want 23", len(left), pages.Load())
	}
}

func TestPrefixesKeepClustersApart(t *testing.T) {
	dir, server := newBucket(t)
	must(dir.Folder(must(dir.NewFolder())).Write(nil))
	for _, prefix := range []string{"", "/a", "/a/pre", "/a/prefix2"} {
		if must(must(Open("s3://"+buckettest.Name+prefix, server.URL)).HasJobs()) {
			t.Errorf("the prefix %q sees another's jobs", prefix)
		}
	}
}

func TestABucketNeedsCredentialsAndAPlainEndpoint(t *testing.T) {
	_, server := newBucket(t)
	for _, endpoint := range []string{"ftp://127.0.0.1", "http://key:secret@127.0.0.1", server.URL + "/bucket"} {
		if _, err := Open("s3://bucket", endpoint); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", endpoint, err)
		}
	}
	for _, name := range []string{"AWS_ACCESS_KEY_ID", "AWS_ACCESS_KEY", "AWS_SECRET_ACCESS_KEY", "AWS_SECRET_KEY"} {
		t.Setenv(name, "")
	}
	file := filepath.Join(t.TempDir(), "credentials")
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", file)
	t.Setenv("AWS_CONFIG_FILE", file+".config")
	t.Setenv("AWS_PROFILE", "ours")
	if _, err := Open("s3://bucket", server.URL); err == nil || !strings.Contains(err.Error(), "AWS_ACCESS_KEY_ID") {
		t.Errorf("with no credentials: %v", err)
	}
	must(0, os.WriteFile(file, []byte("[ours]\naws_access_key_id=a\naws_secret_access_key=b\n"), 0o600))
	must(Open("s3://bucket", server.URL))
}
