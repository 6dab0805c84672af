package filestore

import (
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"

	"github.com/mcxemu/mcxemu/internal/datacrypt"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

const (
	octetStream = "application/octet-stream"
	// maxEnvelope bounds all of an upload but the file.
	maxEnvelope = 16 << 10
)

// Fits returns an error if size octets, as they travel, are more than a file to a
// group, or with nil to a user, may have.
func (s *Store) Fits(size int64, group *directory.Group) error {
	if size > s.travelling(group) {
		return fmt.Errorf("the file is over the limit of %d octets", s.Limit(group))
	}
	return nil
}

func (s *Store) travelling(group *directory.Group) int64 {
	return datacrypt.FileSize(s.Limit(group), s.cfg.Security.MIKEY)
}

// upload is clause 10.2.2.2. A Content-Length that is too large is refused before the file is read.
func (s *Store) upload(w http.ResponseWriter, r *http.Request, user *directory.User) (int, error) {
	if r.URL.Path != s.folder(user) {
		return http.StatusForbidden, fmt.Errorf("%.100q is not the user's folder", r.URL.Path)
	}
	if err := user.Require(mcservice.TransmitData); err != nil {
		return http.StatusForbidden, err
	}
	if err := s.Fits(r.ContentLength-maxEnvelope, nil); err != nil {
		return http.StatusRequestEntityTooLarge, err
	}
	r.Body = http.MaxBytesReader(nil, r.Body, s.travelling(nil)+maxEnvelope)
	parts, err := openEnvelope(r)
	if err != nil {
		return http.StatusUnsupportedMediaType, err
	}
	info, err := readInfo(parts.Reader, user)
	if err != nil {
		return http.StatusBadRequest, err
	}
	var group *directory.Group
	if info.SessionType == mcxml.GroupFD {
		if group = s.dir.Group(info.RequestURI); group == nil || !group.KnownTo(user) {
			return http.StatusForbidden, fmt.Errorf("%.80q is not one of the user's groups", info.RequestURI)
		}
	}
	content, size, err := parts.file()
	if err != nil {
		return http.StatusBadRequest, err
	}
	if err := s.Fits(size, group); err != nil {
		return http.StatusRequestEntityTooLarge, err
	}
	f, err := s.Create(user, size)
	if err != nil {
		return http.StatusInsufficientStorage, err
	}
	if status, err := s.fill(f, content, group); err != nil {
		f.Discard()
		return status, err
	}
	_, _ = io.CopyN(io.Discard, r.Body, maxEnvelope) // the epilogue says nothing
	s.uploads++
	name := fmt.Sprintf("/file-location-%d", s.uploads)
	f.publish(s.folder(user) + name)
	w.Header().Set("ETag", `"`+s.node.Rand.Hex(8)+`"`)
	w.Header().Set("Location", s.cfg.ContentServerURI(user.Config)+name)
	return http.StatusCreated, nil
}

func (s *Store) fill(f *File, content io.ReadCloser, group *directory.Group) (int, error) {
	_, err := io.Copy(f, http.MaxBytesReader(nil, content, s.travelling(group)))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return http.StatusRequestEntityTooLarge, s.Fits(s.travelling(group)+1, group)
	}
	if errors.Is(err, ErrFull) {
		return http.StatusInsufficientStorage, err
	}
	return http.StatusBadRequest, err
}

// readInfo opens the first part with the CSK of whichever of the user's clients has sent it.
func readInfo(parts *multipart.Reader, user *directory.User) (mcxml.Info, error) {
	part, err := parts.NextRawPart()
	if err != nil {
		return mcxml.Info{}, err
	}
	content, err := io.ReadAll(part)
	if err != nil {
		return mcxml.Info{}, err
	}
	var m sipmsg.Message
	m.SetBody(part.Header.Get("Content-Type"), content)
	body, err := mcbody.Protection{}.Open(&m)
	for _, client := range user.Clients() {
		if err != nil {
			body, err = mcbody.Protection{Key: client.Protection.Key}.Open(&m)
		}
	}
	if err != nil {
		return mcxml.Info{}, err
	}
	return body.Info(mcservice.MCData)
}
