//! SVG drawing with axes, and saving it as SVG, PNG and GIF.

use std::collections::HashMap;
use std::path::PathBuf;

use base64::Engine;
use resvg::{tiny_skia, usvg};

use super::font::FONT_SIZE;
use super::ticks::Ticks;
use crate::error::{Error, Result};
use crate::mesh::Interval;
use crate::output::folder;
use crate::text;

/// The pixels of a PNG for each unit of the drawing.
pub(super) const SHARPNESS: f64 = 2.0;

/// A drawing in progress, with y running down.
pub(super) struct Canvas {
    size: [f64; 2],
    body: String,
}

/// A rectangle of the drawing, and the ranges of data that it shows.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// Left and top.
    pub corner: [f64; 2],
    pub size: [f64; 2],
    /// The second may be reversed, to run down.
    pub ranges: [Interval; 2],
}

impl Frame {
    pub fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [across, up] = self.ranges;
        [
            self.corner[0] + self.size[0] * (x - across.low) / across.length(),
            self.corner[1] + self.size[1] * (up.high - y) / up.length(),
        ]
    }
}

impl Canvas {
    pub fn new(size: [f64; 2]) -> Self {
        Self { size: size.map(f64::ceil), body: String::new() }
    }

    /// Text whose vertical middle is at `y`; `anchor` is `start`, `middle` or `end`.
    pub fn text(&mut self, [x, y]: [f64; 2], anchor: &str, content: &str) {
        let (y, content) = (y + 0.35 * FONT_SIZE, text::escape_xml(content));
        self.body +=
            &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{content}</text>\n");
    }

    /// Small centred text with a white rim, to be read on any colour.
    pub fn label(&mut self, at: [f64; 2], content: &str) {
        self.body +=
            "<g font-size=\"10\" stroke=\"white\" stroke-width=\"2.5\" paint-order=\"stroke\">";
        self.text([at[0], at[1] - 1.0], "middle", content);
        self.body += "</g>\n";
    }

    /// Centred text that reads upwards.
    pub fn upright_text(&mut self, [x, y]: [f64; 2], content: &str) {
        self.body += &format!("<g transform=\"translate({x:.1} {y:.1}) rotate(-90)\">");
        self.text([0.0, 0.0], "middle", content);
        self.body += "</g>\n";
    }

    /// A line through points, with these SVG attributes.
    pub fn line(&mut self, points: impl IntoIterator<Item = [f64; 2]>, style: &str) {
        let points: Vec<String> =
            points.into_iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect();
        self.body +=
            &format!("<polyline points=\"{}\" fill=\"none\" {style}/>\n", points.join(" "));
    }

    /// Separate straight pieces, with these SVG attributes.
    pub fn segments(&mut self, segments: impl IntoIterator<Item = [[f64; 2]; 2]>, style: &str) {
        let path: String = segments
            .into_iter()
            .map(|[[a, b], [c, d]]| format!("M{a:.1} {b:.1}L{c:.1} {d:.1}"))
            .collect();
        if !path.is_empty() {
            self.body +=
                &format!("<path d=\"{path}\" fill=\"none\" stroke-linecap=\"round\" {style}/>\n");
        }
    }

    /// An open circle.
    pub fn marker(&mut self, [x, y]: [f64; 2], style: &str) {
        self.body +=
            &format!("<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"3\" fill=\"none\" {style}/>\n");
    }

    /// An outlined triangle of one colour.
    pub fn triangle(&mut self, corners: [[f64; 2]; 3], [red, green, blue]: [u8; 3]) {
        let points = corners.map(|[x, y]| format!("{x:.2},{y:.2}")).join(" ");
        self.body +=
            &format!("<polygon points=\"{points}\" fill=\"rgb({red},{green},{blue})\" {INK}/>\n");
    }

    /// An arrow about a centre, along a unit vector whose y runs up.
    pub fn arrow(&mut self, [x, y]: [f64; 2], [right, up]: [f64; 2], length: f64) {
        let at = |along: f64, aside: f64| {
            [x + along * right + aside * up, y - along * up + aside * right]
        };
        let tip = 0.5 * length;
        self.line([at(-tip, 0.0), at(tip - 8.0, 0.0)], &format!("{INK} stroke-width=\"1.6\""));
        self.triangle([at(tip, 0.0), at(tip - 8.0, 3.0), at(tip - 8.0, -3.0)], [0x22; 3]);
    }

    /// Fills a frame with rows of RGB pixels, `width` in each, from the top.
    pub fn image(&mut self, frame: &Frame, width: usize, pixels: &[[u8; 3]]) -> Result<()> {
        let mut bytes = Vec::new();
        let mut encoder =
            png::Encoder::new(&mut bytes, width as u32, (pixels.len() / width) as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(pixels.as_flattened()))
            .map_err(failed)?;
        let ([x, y], [width, height]) = (frame.corner, frame.size);
        let data = base64::engine::general_purpose::STANDARD.encode(bytes);
        self.body += &format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
             xlink:href=\"data:image/png;base64,{data}\"/>\n"
        );
        Ok(())
    }

    /// A frame's outline.
    pub fn outline(&mut self, frame: &Frame) {
        let ([x, y], [width, height]) = (frame.corner, frame.size);
        self.body += &format!(
            "<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" fill=\"none\" stroke=\"#222\"/>\n"
        );
    }

    /// A frame's outline and ticks, with numbers and a title on each axis that has one.
    pub fn axes(&mut self, frame: &Frame, titles: [Option<&str>; 2], has_grid: bool) {
        let ([left, top], [width, height]) = (frame.corner, frame.size);
        let (bottom, right) = (top + height, left + width);
        let Ticks { marks: across, factor, .. } = Ticks::across(frame.ranges[0], width);
        for (value, label) in across {
            let [x, _] = frame.place([value, 0.0]);
            if has_grid {
                self.line([[x, top], [x, bottom]], GRID);
            }
            self.line([[x, bottom], [x, bottom + 4.0]], INK);
            titles[0].inspect(|_| self.text([x, bottom + 15.0], "middle", &label));
        }
        if let Some(title) = titles[0] {
            self.text([left + 0.5 * width, bottom + 35.0], "middle", title);
            self.text([right, bottom + 35.0], "end", &factor);
        }
        let range = Interval::of([frame.ranges[1].low, frame.ranges[1].high]);
        let Ticks { marks: up, factor, .. } = Ticks::new(range, (height / 32.0).max(2.0));
        for (value, label) in &up {
            let [_, y] = frame.place([0.0, *value]);
            if has_grid {
                self.line([[left, y], [right, y]], GRID);
            }
            self.line([[left - 4.0, y], [left, y]], INK);
            titles[1].inspect(|_| self.text([left - 7.0, y], "end", label));
        }
        if let Some(title) = titles[1] {
            let longest = up.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0).min(7);
            self.upright_text([left - 20.0 - 8.2 * longest as f64, top + 0.5 * height], title);
            self.text([left, top - 10.0], "start", &factor);
        }
        self.outline(frame);
    }

    fn to_svg(&self) -> String {
        let [width, height] = self.size;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"DejaVu Sans, sans-serif\" font-size=\"{FONT_SIZE}\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}</svg>\n",
            self.body
        )
    }
}

pub(super) const INK: &str = "stroke=\"#222\"";
const GRID: &str = "stroke=\"#e6e6e6\"";

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("cannot draw a figure: {cause}"))
}

/// The folder of figures.
pub(super) struct Gallery {
    folder: PathBuf,
    /// Holds the built-in font, so that figures look the same on a machine without any.
    fonts: usvg::FontdbResolver,
    pub files: Vec<PathBuf>,
}

impl Gallery {
    pub fn new(folder: PathBuf) -> Self {
        let fonts = usvg::FontdbResolver::new(|| {
            let mut fonts = usvg::fontdb::Database::new();
            fonts.load_font_data(dejavu::sans::regular().to_vec());
            fonts
        });
        Self { folder, fonts, files: Vec::new() }
    }

    fn render(&self, canvas: &Canvas, scale: f64) -> Result<tiny_skia::Pixmap> {
        let resolvers = usvg::Resolvers { font: &self.fonts, ..Default::default() };
        let tree = usvg::Tree::from_str(&canvas.to_svg(), &Default::default(), &resolvers)
            .map_err(failed)?;
        let [width, height] = canvas.size.map(|length| (length * scale) as u32);
        let mut pixels =
            tiny_skia::Pixmap::new(width, height).ok_or_else(|| failed("it is too large"))?;
        resvg::render(
            &tree,
            tiny_skia::Transform::from_scale(scale as f32, scale as f32),
            &mut pixels.as_mut(),
        );
        Ok(pixels)
    }

    fn write(&mut self, name: String, content: &[u8]) -> Result<()> {
        self.files.push(self.folder.join(name));
        folder::replace(&self.files[self.files.len() - 1], content, false)
    }

    /// Saves a figure as PNG and as SVG.
    pub fn save(&mut self, stem: &str, canvas: &Canvas) -> Result<()> {
        let png = self.render(canvas, SHARPNESS)?.encode_png().map_err(failed)?;
        self.write(format!("{stem}.png"), &png)?;
        self.write(format!("{stem}.svg"), canvas.to_svg().as_bytes())
    }

    /// Saves again, under another name, every file so far of the figure `stem`.
    pub fn duplicate(&mut self, stem: &str, other: &str) -> Result<()> {
        for extension in ["png", "svg", "gif"] {
            let path = self.folder.join(format!("{stem}.{extension}"));
            if self.files.contains(&path) {
                let content = std::fs::read(&path).map_err(Error::reading(&path))?;
                self.write(format!("{other}.{extension}"), &content)?;
            }
        }
        Ok(())
    }

    /// Saves frames of one size as a GIF. One palette, of `colours` and greys, keeps it steady.
    pub fn animate(
        &mut self,
        stem: &str,
        colours: colorous::Gradient,
        frames: impl Iterator<Item = Result<Canvas>>,
    ) -> Result<()> {
        let shades = (0..224).map(|index| colours.eval_rational(index, 224).into_array());
        let palette: Vec<[u8; 3]> =
            shades.chain((0..32_u32).map(|grey| [(grey * 255 / 31) as u8; 3])).collect();
        let nearest = |colour: &[u8]| {
            let gap = |index: &u8| {
                (0..3)
                    .map(|k| u32::from(palette[*index as usize][k].abs_diff(colour[k])).pow(2))
                    .sum::<u32>()
            };
            (0..=255).min_by_key(gap).unwrap_or(0)
        };
        let (mut known, mut encoder) = (HashMap::new(), None);
        for canvas in frames {
            let pixels = self.render(&canvas?, 1.0)?;
            let (width, height) = (pixels.width() as u16, pixels.height() as u16);
            let indices = pixels.data().chunks(4).map(|rgba| {
                *known.entry([rgba[0], rgba[1], rgba[2]]).or_insert_with(|| nearest(rgba))
            });
            let mut frame =
                gif::Frame::from_indexed_pixels(width, height, indices.collect::<Vec<u8>>(), None);
            frame.delay = 12;
            let encoder = match &mut encoder {
                Some(encoder) => encoder,
                None => {
                    let mut new =
                        gif::Encoder::new(Vec::new(), width, height, palette.as_flattened())
                            .map_err(failed)?;
                    new.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
                    encoder.insert(new)
                }
            };
            encoder.write_frame(&frame).map_err(failed)?;
        }
        encoder.map_or(Ok(()), |encoder| {
            self.write(format!("{stem}.gif"), &encoder.into_inner().map_err(failed)?)
        })
    }
}
