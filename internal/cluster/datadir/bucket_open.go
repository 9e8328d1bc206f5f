package datadir

import (
	"cmp"
	"crypto/x509"
	"net/url"
	"os"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
	"golang.org/x/crypto/x509roots/fallback/bundle"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

const bucketScheme = "s3://"

// IsBucket tells a bucket's location from a directory's.
func IsBucket(location string) bool {
	return strings.HasPrefix(strings.ToLower(location), bucketScheme)
}

// Endpoint returns the store that is named, or else the environment's, or else Amazon's.
func Endpoint(named string) (*url.URL, error) {
	text := cmp.Or(named, os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), "s3.amazonaws.com")
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	endpoint, err := url.Parse(strings.TrimSuffix(text, "/"))
	if err != nil || endpoint.Scheme != "https" && endpoint.Scheme != "http" || endpoint.Host == "" ||
		endpoint.User != nil || endpoint.Path+endpoint.RawQuery != "" {
		return nil, usage.Errorf("the S3 endpoint must be https://HOST[:PORT] or http://HOST[:PORT], and nothing more")
	}
	return endpoint, nil
}

func openBucket(location, named string) (*bucket, error) {
	name, prefix, _ := strings.Cut(location[len(bucketScheme):], "/")
	if prefix = strings.Trim(prefix, "/"); prefix != "" {
		prefix += "/"
	}
	if err := s3utils.CheckValidBucketName(name); err != nil {
		return nil, usage.Errorf("%s: %w; give s3://BUCKET/PREFIX", location, err)
	}
	endpoint, err := Endpoint(named)
	if err != nil {
		return nil, err
	}
	// Neither source asks a metadata service. The file is read again when its keys expire.
	keys := credentials.NewChainCredentials([]credentials.Provider{
		&credentials.EnvAWS{}, &credentials.FileAWSCredentials{},
	})
	if value, err := keys.GetWithContext(nil); err != nil || value.SecretAccessKey == "" {
		return nil, usage.Errorf("%s needs credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "+
			"or AWS_PROFILE to a profile in ~/.aws/credentials", location)
	}
	secure := endpoint.Scheme == "https"
	transport, err := minio.DefaultTransport(secure)
	if err != nil {
		return nil, err
	}
	if secure && transport.TLSClientConfig.RootCAs == nil {
		transport.TLSClientConfig.RootCAs = authorities()
	}
	client, err := minio.NewCore(endpoint.Host, &minio.Options{
		Creds: keys, Secure: secure, Transport: transport, MaxRetries: 1, // retry does that, for bodies too
		Region: cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")),
	})
	if err != nil {
		return nil, usage.Errorf("the S3 endpoint %s: %w", endpoint, err)
	}
	return &bucket{client: *client, name: name, prefix: prefix, endpoint: endpoint.String()}, nil
}

// authorities returns the system's, or Mozilla's if it has none, as in an empty container image.
func authorities() *x509.CertPool {
	pool := x509.NewCertPool()
	if system, err := x509.SystemCertPool(); err == nil && !system.Equal(pool) {
		return system
	}
	for root := range bundle.Roots() {
		if certificate, err := x509.ParseCertificate(root.Certificate); err == nil {
			pool.AddCertWithConstraint(certificate, root.Constraint)
		}
	}
	return pool
}
