package invoicing

import (
	"context"
	"errors"
	"net/url"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"gocloud.dev/blob"
	"gocloud.dev/blob/fileblob"
	"gocloud.dev/blob/s3blob"

	"github.com/rehome-dev/rehome/client"
)

// Files opens the folder or bucket that the client names for a file.
type Files struct {
	accessKeyID, secretAccessKey string

	mu     sync.Mutex
	stores map[string]*s3.Client // by the options of their URLs
}

// NewFiles takes the credentials for S3, if there are any, from the environment.
func NewFiles(getenv func(string) string) *Files {
	return &Files{accessKeyID: getenv("AWS_ACCESS_KEY_ID"), secretAccessKey: getenv("AWS_SECRET_ACCESS_KEY"), stores: map[string]*s3.Client{}}
}

// Read returns a file's content.
func (f *Files) Read(ctx context.Context, file client.File) (content []byte, err error) {
	err = f.in(ctx, file, func(bucket *blob.Bucket) (err error) {
		content, err = bucket.ReadAll(ctx, file.Key)
		return err
	})
	return content, err
}

func (f *Files) in(ctx context.Context, file client.File, do func(*blob.Bucket) error) error {
	bucket, err := f.open(ctx, file.Bucket)
	if err != nil {
		return err
	}
	defer bucket.Close()
	return do(bucket)
}

func (f *Files) open(ctx context.Context, location string) (*blob.Bucket, error) {
	u, err := url.Parse(location)
	switch {
	case err != nil:
		return nil, err
	case u.Scheme == "file":
		return fileblob.OpenBucket(u.Path, &fileblob.Options{NoTempDir: true, Metadata: fileblob.MetadataDontWrite})
	case f.accessKeyID == "":
		return nil, errors.New("files on S3 need AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY in instances.env")
	}
	return s3blob.OpenBucket(ctx, f.store(u), u.Host, &s3blob.Options{RequestChecksumCalculation: aws.RequestChecksumCalculationWhenRequired})
}

func (f *Files) store(u *url.URL) *s3.Client {
	f.mu.Lock()
	defer f.mu.Unlock()
	if options := u.Query(); f.stores[u.RawQuery] == nil {
		f.stores[u.RawQuery] = s3.New(s3.Options{
			BaseEndpoint: aws.String(options.Get("endpoint")), Region: options.Get("region"), UsePathStyle: options.Get("use_path_style") == "true",
			Credentials:                credentials.NewStaticCredentialsProvider(f.accessKeyID, f.secretAccessKey, ""),
			RequestChecksumCalculation: aws.RequestChecksumCalculationWhenRequired,
			ResponseChecksumValidation: aws.ResponseChecksumValidationWhenRequired,
		})
	}
	return f.stores[u.RawQuery]
}
