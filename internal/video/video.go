// Package video holds what a virtual user's camera shows: ffmpeg's test card.
//
// The clip lasts two seconds: 20 pictures of 320 by 240 in H.264 Constrained
// Baseline, level 1.2, with an IDR picture and its parameter sets each second.
// No slice exceeds 1300 octets, so that each fits a packet where packetization
// mode 0 forbids fragments. It was made by
//
//	ffmpeg -f lavfi -i testsrc=size=320x240:rate=10:duration=2 -pix_fmt yuv420p \
//	  -c:v libx264 -threads 1 -profile:v baseline -level 1.2 -crf 32 \
//	  -x264-params keyint=10:scenecut=0:slice-max-size=1300 \
//	  -bsf:v filter_units=remove_types=6 clip.h264
//
// To see it, run "ffplay clip.h264".
package video

import (
	_ "embed"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/h264"
)

// PictureDuration is the time from one picture of the clip to the next.
const PictureDuration = 100 * time.Millisecond

//go:embed clip.h264
var clip string

// Clip returns the pictures of the clip.
func Clip() []h264.Picture { return h264.Pictures(h264.Split([]byte(clip))) }
