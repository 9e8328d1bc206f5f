package datadir

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"io"
	"net/http"
	"strings"

	"github.com/minio/minio-go/v7"
)

// bucket is storage on S3, or on a store that speaks its protocol. It relies on what
// S3 promises: a PUT is atomic, and later reads and listings see it. A job's file is
// only ever written with one content, so any request may be repeated.
type bucket struct {
	client       minio.Core
	name, prefix string
	endpoint     string
}

func (b *bucket) String() string { return strings.TrimSuffix(bucketScheme+b.name+"/"+b.prefix, "/") }

func (b *bucket) makeFolder(string) error { return nil }

func (b *bucket) put(ctx context.Context, key string, data []byte) error {
	return b.upload(ctx, key, data, minio.PutObjectOptions{})
}

func (b *bucket) upload(ctx context.Context, key string, data []byte, options minio.PutObjectOptions) error {
	// Not every store takes bodies that are signed in chunks. The checksum guards ours.
	options.DisableContentSha256 = true
	return b.retry(ctx, "write", key, func(ctx context.Context, moved func()) error {
		body := watchedReader{bytes.NewReader(data), moved}
		_, err := b.client.PutObject(ctx, b.name, b.prefix+key, body, int64(len(data)), checksum(data), "", options)
		return err
	})
}

func (b *bucket) create(ctx context.Context, key string, data []byte) error {
	var options minio.PutObjectOptions
	options.SetMatchETagExcept("*")
	err := b.upload(ctx, key, data, options)
	switch answerTo(err).StatusCode {
	case http.StatusPreconditionFailed:
		return nil
	case http.StatusNotImplemented: // a store without conditional writes
		return b.put(ctx, key, data)
	}
	return err
}

func (b *bucket) get(ctx context.Context, key string) (data []byte, err error) {
	err = b.retry(ctx, "read", key, func(ctx context.Context, moved func()) error {
		body, info, _, err := b.client.GetObject(ctx, b.name, b.prefix+key, minio.GetObjectOptions{})
		if err != nil {
			return err
		}
		defer body.Close()
		buffer := bytes.NewBuffer(make([]byte, 0, max(info.Size, 0)+bytes.MinRead))
		_, err = buffer.ReadFrom(watchedReader{body, moved})
		data = buffer.Bytes()
		return err
	})
	return data, err
}

// list goes on after the last key that it has, if a page fails.
func (b *bucket) list(ctx context.Context, folder string) (keys []string, err error) {
	options := minio.ListObjectsOptions{Prefix: b.prefix + folder, Recursive: true}
	err = b.retry(ctx, "list", folder, func(ctx context.Context, moved func()) error {
		for object := range b.client.ListObjectsIter(ctx, b.name, options) {
			if object.Err != nil {
				return object.Err
			}
			moved()
			keys, options.StartAfter = append(keys, strings.TrimPrefix(object.Key, b.prefix)), object.Key
		}
		return ctx.Err() // a listing that is given up just ends
	})
	return keys, err
}

func (b *bucket) remove(ctx context.Context, key string) (err error) {
	keys := []string{key}
	if strings.HasSuffix(key, "/") {
		if keys, err = b.list(ctx, key); err != nil {
			return err
		}
	}
	return inParallel(len(keys), func(i int) error {
		return b.retry(ctx, "delete", keys[i], func(ctx context.Context, _ func()) error {
			return b.client.RemoveObject(ctx, b.name, b.prefix+keys[i], minio.RemoveObjectOptions{})
		})
	})
}

func checksum(data []byte) string {
	sum := md5.Sum(data)
	return base64.StdEncoding.EncodeToString(sum[:])
}

// watchedReader reports each sign that a transfer moves.
type watchedReader struct {
	io.Reader
	moved func()
}

func (r watchedReader) Read(into []byte) (int, error) {
	r.moved()
	return r.Reader.Read(into)
}
