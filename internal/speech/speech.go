// Package speech holds what a virtual user says: "Unit one, radio check, over."
//
// The clip lasts two seconds: 100 AMR-WB frames at 12.65 kbit/s. It was
// spoken by espeak-ng and resampled by sox:
//
//	espeak-ng -v en-gb -s 175 -w say.wav "Unit one, radio check, over."
//	sox -D say.wav -r 16000 -c 1 -b 16 -t raw say.pcm gain -3 trim 0 2
//
// Each 320 samples of say.pcm then went through E_IF_encode of Debian's
// libvo-amrwbenc, in mode 2 without DTX, and the output follows the line
// "#!AMR-WB" in clip.awb. To hear it, run "ffplay clip.awb".
package speech

import (
	_ "embed"

	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
)

//go:embed clip.awb
var clip string

// Clip returns the frames of the clip.
func Clip() []amrwb.Frame {
	frames, err := amrwb.DecodeFile([]byte(clip))
	if err != nil {
		panic("speech: clip.awb is damaged: " + err.Error())
	}
	return frames
}
