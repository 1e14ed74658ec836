//! The library's promise: a program written against this API goes on compiling. Lines may be added
//! here, but none may change.

#![expect(clippy::type_complexity, reason = "each signature is spelt out in full")]

use std::fmt::{Debug, Display};
use std::fs::File;
use std::io::{BufRead, Read, Write};
use std::ops::Range;
use std::str::FromStr;
use std::time::Duration;

use bitwring::*;

const _: fn(&[u8], &Options) -> Result<Vec<u8>> = compress;
const _: fn(&[u8]) -> Result<Vec<u8>> = decompress;
const _: [usize; 3] = [MIN_BLOCK_SIZE, MAX_BLOCK_SIZE, Explanation::MAX_LEN];
const _: &[&str] = Explanation::CODECS;

const _: fn(File, &Options) -> Result<Encoder<File>> = Encoder::new;
const _: fn(&mut Encoder<File>, File) -> Result<u64> = Encoder::read_from;
const _: fn(Encoder<File>) -> Result<(File, Report)> = Encoder::finish;
const _: fn(Encoder<File>, &Meter) -> Encoder<File> = Encoder::meter;

type Reader = Decoder<File>;
const _: fn(File) -> Reader = Reader::new;
const _: fn(Reader, Limits) -> Reader = Reader::limits;
const _: fn(Reader, Range<u64>) -> Reader = Reader::range;
const _: [fn(Reader) -> Reader; 3] = [Reader::seekable, Reader::recover, Reader::copy_plain_input];
const _: fn(&Reader) -> &[Damage] = Reader::damage;
const _: fn(&mut Reader, File) -> Result<u64> = Reader::write_to;
const _: fn(Reader) -> Result<Report> = Reader::finish;
const _: fn(Reader) -> Reader = Reader::without_base;
const _: fn(&mut Reader, u64, File) -> Result<u64> = Reader::write_last_to;
const _: fn(&mut Reader, std::io::SeekFrom) -> std::io::Result<u64> = std::io::Seek::seek;
const _: fn(Reader, bool, fn(BlockInfo)) -> Result<Report> = Reader::list;
const _: fn(Reader, Format) -> Reader = Reader::recover_as;
const _: fn(Reader, &Meter) -> Reader = Reader::meter;

#[cfg(unix)]
const _: () = {
    let _: fn(&mut File, Duration) -> std::io::Result<bool> = Live::await_input;
    let _: fn(&mut Encoder<File>, File, Option<Duration>) -> Result<u64> = Encoder::read_live;
    let _: fn(Reader) -> Reader = Reader::live;
};
const _: fn() -> Meter = Meter::new;
const _: [fn(&Meter) -> u64; 2] = [Meter::original_bytes, Meter::compressed_bytes];

const _: fn(Method) -> Options = Options::new;
const _: fn(Options, Format) -> Options = Options::format;
const _: fn(Options, usize) -> Options = Options::block_size;
const _: fn(Options, u32) -> Options = Options::width;
const _: fn(Options, Limits) -> Options = Options::limits;
const _: fn(Options, bool) -> Options = Options::verify;
const _: fn(&Options) -> Result<()> = Options::check;
const _: fn() -> Limits = Limits::new;
const _: fn(Limits, usize) -> Limits = Limits::threads;
const _: fn(Limits, u64) -> Limits = Limits::memory;
const _: fn(Format) -> &'static str = Format::suffix;

const _: fn(u8) -> Result<Method> = Method::level;
const _: fn(u8) -> Result<Method> = Method::fast_decode;
const _: fn(Stage) -> Method = Method::codec;
const _: fn(Chain) -> Method = Method::chain;
const _: fn(&Method) -> usize = Method::block_size;
const _: fn(Vec<Stage>) -> Result<Chain> = Chain::new;
const _: fn(Stage) -> Chain = Chain::from;
const _: fn(&Chain) -> &[Stage] = Chain::stages;
const _: fn(&[u8]) -> Stage = Stage::huffman_from_sample;
const _: fn() -> Vec<Stage> = || Stage::all().collect();
const _: fn(&Stage) -> &'static str = Stage::name;
const _: fn(&Stage) -> &dyn Codec = Stage::codec;

const _: fn(&(dyn Codec + 'static), usize) -> u64 = Codec::memory;
const _: [fn() -> Scratch; 2] = [Scratch::new, Scratch::portable];
const _: fn() -> Buffer = Buffer::new;
const _: fn(&mut Buffer) = Buffer::clear;
const _: fn(&mut Buffer, &[u8]) = Buffer::extend_from_slice;
const _: fn(&mut Buffer) -> &mut [u8] = |buffer| buffer;

const _: fn(&[Options]) -> Result<Comparison> = Comparison::new;
const _: fn(&mut Comparison, &[u8]) -> Result<()> = Comparison::feed;
const _: fn(Comparison) -> Result<Vec<Outcome>> = Comparison::finish;
const _: fn(Comparison, fn()) -> Result<Vec<Outcome>> = Comparison::finish_with;
const _: fn(&str) -> Explanation = Explanation::new;
const _: fn(Explanation, &str) -> Explanation = Explanation::code;
const _: [fn(Explanation) -> Explanation; 2] = [Explanation::decode, Explanation::bit_string];
const _: fn(&Explanation) -> Result<()> = Explanation::check;
const _: fn(&Explanation, &[u8]) -> Result<String> = Explanation::of;
const _: [fn() -> Entropy; 2] = [Entropy::order0, Entropy::order1];
const _: fn(&mut Entropy, &[u8]) = Entropy::update;
const _: fn(&Entropy) -> f64 = Entropy::bits_per_byte;

const _: fn(Outcome) -> (Report, [Duration; 2]) =
    |outcome| (outcome.report, [outcome.compress_time, outcome.decompress_time]);
const _: fn(BlockInfo) -> ([Range<u64>; 2], u32) =
    |block| ([block.original, block.compressed], block.checksum);
const _: fn(BlockInfo) -> (String, Vec<String>) = |block| (block.chain, block.tables);
const _: fn(Report) -> (Format, String) = |report| (report.format, report.method);
const _: fn(Report) -> Vec<(String, u64)> = |report| report.stage_bytes;
const _: fn(Report) -> [u64; 3] = |report| [report.streams, report.blocks, report.stored_blocks];
const _: fn(Report) -> [u64; 3] =
    |report| [report.original_bytes, report.compressed_bytes, report.avoided_bytes];
const _: fn(Report) -> [u64; 3] =
    |report| [report.framing_bytes, report.table_bytes, report.payload_bytes()];
const _: fn(Report) -> ([u64; 2], Option<String>) =
    |report| ([report.index_bytes, report.unchecked_bytes], report.base_fault);
const _: fn(Report) -> (u64, Option<u64>) = |report| (report.verified_blocks, report.trailing_from);

const _: [u64; 3] = [MIN_WINDOW, DEFAULT_WINDOW, MAX_WINDOW];
const _: fn(Options, u64) -> Options = Options::long;
const _: fn(Options, &Base) -> Options = Options::patch_from;
const _: fn(Options, bool) -> Options = Options::rsyncable;
const _: fn(Reader, &Base) -> Reader = Reader::patch_from;
const _: fn(Encoder<File>) -> Encoder<File> = Encoder::notice_far_copies;
const _: [fn(File) -> Result<Base>; 2] = [Base::from_file, Base::from_reader];
const _: fn(Vec<u8>) -> Base = Base::from;
const _: fn(&Base) -> BaseId = Base::id;
const _: fn(BaseId) -> (u64, [u8; 32], String) = |id| (id.len, id.blake3, id.hex());
const _: fn(Report) -> (Option<u64>, Option<BaseId>) = |report| (report.window, report.base);
const _: fn(Report) -> [u64; 2] = |report| [report.copied_bytes, report.missed_bytes];
const _: fn(BlockInfo) -> (Content, u64, Option<u64>) =
    |block| (block.content, block.decoded_bytes, block.long_checksum);
const _: fn(Report) -> [u64; 4] =
    |it| [it.opened_streams, it.opened_from_bytes, it.opened_to_bytes, it.gained_bytes];
const _: fn(Report) -> [u64; 2] = |it| [it.opened_texts, it.opened_pictures];
const _: Content = Content::Parcel;
const _: [Content; 3] = [Content::Original, Content::Script, Content::Literals];

const _: fn(Options, u8) -> Options = Options::parity;
const _: [fn(Reader) -> Reader; 2] = [Reader::repair, Reader::check_parity];
const _: fn(File, File, Limits, &Meter) -> Result<Option<Repair>> = repair;
const _: fn(Repair) -> [u64; 2] = |it| [it.rebuilt_bytes, it.stray_bytes];
const _: fn(Repair) -> Damage = Damage::Repaired;
const _: [fn(Box<Error>) -> Error; 2] = [Error::BeyondRepair, Error::Unrepaired];
const _: fn() -> Error = || Error::NoParity;
const _: fn(Report) -> (Option<u8>, u64) = |report| (report.parity, report.parity_bytes);

const fn is_a_setting<T: Clone + Debug + Default + Send + Sync>() {}
const fn is_spelled<T: Clone + Display + FromStr<Err = Error> + Send + Sync>() {}
const fn is_an_error<T: std::error::Error + Send + Sync + 'static>() {}
const fn reads<T: BufRead + Read + Send>() {}
const fn writes<T: Write + Send>() {}

const _: () = {
    is_a_setting::<Options>();
    is_a_setting::<Limits>();
    is_a_setting::<Method>();
    is_a_setting::<Format>();
    is_a_setting::<Meter>();
    is_spelled::<Method>();
    is_spelled::<Chain>();
    is_spelled::<Stage>();
    is_an_error::<Error>();
    is_an_error::<Corrupt>();
    reads::<Decoder<File>>();
    writes::<Encoder<File>>();
};

#[test]
fn a_codec_works_without_the_container() {
    let (stage, input) = ("lzw:12".parse::<Stage>().unwrap(), b"abababababab");
    let (mut coded, mut scratch, mut output) = (Buffer::new(), Scratch::new(), [0; 12]);
    let tables: usize = stage.codec().encode(input, &mut coded, &mut scratch);
    let decoded: Result<(), Corrupt> = stage.codec().decode(&coded, &mut output, &mut scratch);
    assert_eq!((tables, decoded, &output), (0, Ok(()), input));
}

const _: fn(&Reader) -> Report = Reader::report;
const _: fn(Options, GzipHeader) -> Options = Options::gzip_header;
const _: fn(File) -> Result<Option<GzipHeader>> = GzipHeader::read;
const _: fn(Report) -> (Vec<Damage>, bool, Option<GzipHeader>) =
    |report| (report.damage, report.has_unread_input, report.gzip_header);
const _: fn(Encoder<File>, fn(&str)) -> Encoder<File> = Encoder::trace;

const _: fn(&'static str) -> Corrupt = Corrupt::new;
const _: usize = Explanation::MAX_RESULT_LEN;
const _: fn(Explanation, &[u8]) -> Explanation = Explanation::alphabet;
const _: fn(&Explanation, &[u8]) -> Result<Steps> = Explanation::steps;
const _: fn(Steps) -> ([String; 3], [usize; 2]) =
    |it| ([it.to_string(), it.input, it.result], [it.original_bits, it.coded_bits]);
const _: fn(Steps) -> (Vec<StageSteps>, Option<String>) = |it| (it.stages, it.note);
const _: fn(StageSteps) -> (&'static str, [String; 2], [usize; 2], Vec<Section>) =
    |it| (it.codec, [it.input, it.result], [it.original_bits, it.coded_bits], it.sections);
const _: fn(Section) -> (String, Body) = |it| (it.heading, it.body);
const _: (fn(Vec<String>) -> Body, fn(Vec<Column>) -> Body) = (Body::Lines, Body::Table);
const _: fn(Column) -> (&'static str, bool, Vec<String>) = |it| (it.title, it.is_numeric, it.cells);

const _: () = {
    use textbook::*;
    type Step<T> = Result<T, StepError>;

    let _: fn(StepError) -> (usize, String) = |error| (error.step, error.cause);
    let _: (fn() -> BitString, fn(&[u8]) -> BitString) = (BitString::new, BitString::from_bytes);
    let _: fn(&BitString) -> (Vec<u8>, usize, bool) = |it| (it.to_bytes(), it.len(), it.is_empty());
    is_spelled::<BitString>();

    let _: fn(&[u8]) -> Option<huffman::Tree> = huffman::Tree::of;
    let _: fn(&huffman::Tree) -> (usize, huffman::Code) = |tree| (tree.weight(), tree.code());
    let _: fn(&[u8], &huffman::Code) -> Step<BitString> = huffman::encode;
    let _: fn(&BitString, &huffman::Code) -> Step<Vec<u8>> = huffman::decode;

    let _: fn(&[u8], &[u8]) -> arith::Model = arith::Model::of;
    let _: fn(&[u8]) -> arith::Model = arith::Model::adaptive;
    let _: fn(&BitString) -> arith::Fraction = arith::Fraction::binary;
    let _: fn(&[u8], &arith::Model) -> Step<BitString> = arith::encode;
    let _: fn(&arith::Fraction, usize, &arith::Model) -> Step<Vec<u8>> = arith::decode;

    let _: fn(&[u8]) -> Vec<lz78::Pair> = lz78::encode;
    let _: fn(&[lz78::Pair]) -> Step<Vec<Vec<u8>>> = lz78::decode;
    let _: fn(&[lz78::Pair]) -> BitString = lz78::write;
    let _: fn(&BitString) -> Step<Vec<lz78::Pair>> = lz78::read;

    let _: fn(&[u8], &[u8]) -> Step<Vec<usize>> = lzw::encode;
    let _: fn(&[usize], &[u8]) -> Step<lzw::Decoded> = lzw::decode;
    let _: fn(&[usize], &[u8]) -> BitString = lzw::write;
    let _: fn(&BitString, &[u8]) -> Step<Vec<usize>> = lzw::read;

    let _: fn(&[u8]) -> Vec<rle::Run> = rle::encode;
    let _: fn(&[rle::Run]) -> Step<Vec<u8>> = rle::decode;
    let _: [fn(&BitString) -> BitString; 2] = [rle::encode_bits, presence::encode];
    let _: fn(&BitString, usize) -> Step<BitString> = rle::decode_bits;
    let _: fn(&BitString) -> Step<BitString> = presence::decode;

    let _: [fn(&[u8], &mut Vec<u8>) -> Step<Vec<u8>>; 2] = [mtf::encode, mtf::decode];
    let _: fn(&[u8]) -> Vec<usize> = bwt::sort_rotations;
    let _: fn(&[u8]) -> Vec<bwt::Symbol> = bwt::encode;
    let _: fn(&[bwt::Symbol]) -> Vec<usize> = bwt::next_rows;
    let _: fn(&[bwt::Symbol]) -> Step<Vec<u8>> = bwt::decode;
};

const _: () = {
    use bitwring::archive::*;
    type Maker = Archiver<'static>;
    type Opened = Archive<'static, File>;
    type Name = &'static str;

    let _: [usize; 2] = [MAX_NAME_LEN, MAX_DEPTH];
    let _: [Format; 2] = [Format::Tar, Format::Zip];
    let _: fn(Name) -> Result<Base> = Base::from_folder;
    let _: fn(&Report) -> Option<u64> = |it| it.members;

    let _: fn([Name; 2]) -> Maker = Maker::new;
    let _: [fn(Maker, Name) -> Maker; 2] = [Maker::within, Maker::exclude];
    let _: fn(Maker, &std::fs::Metadata) -> Maker = Maker::ignore;
    let _: fn(Maker, i64) -> Maker = Maker::reproducible;
    let _: fn(Maker, &Meter) -> Maker = Maker::meter;
    let _: fn(Maker, fn(&str)) -> Maker = Maker::trace;
    let _: fn(Maker, fn(Event)) -> Maker = Maker::observe;
    let _: fn(&Options) -> Result<()> = Maker::check;
    let _: fn(Maker, File, &Options) -> Result<Summary> = Maker::write;

    let _: fn(Reader) -> Opened = Opened::new;
    let _: [fn(Opened, Name) -> Opened; 2] = [Opened::select, Opened::exclude];
    let _: fn(Opened, fn(Event)) -> Opened = Opened::observe;
    let _: fn(Opened, fn(&Member) -> std::io::Result<()>) -> Result<Summary> = Opened::list;
    let _: fn(Opened, fn(&Member, &mut dyn Read) -> std::io::Result<()>) -> Result<Summary> =
        Opened::read;
    let _: fn(Opened) -> Result<Summary> = Opened::test;
    let _: fn(Opened, &Destination) -> Result<Summary> = Opened::extract;

    let _: fn(Name) -> Destination = Destination::new;
    let _: [fn(Destination, bool) -> Destination; 3] =
        [Destination::replace, Destination::sparse, Destination::privileged];
    let _: fn(Summary) -> (u64, u64, Report) = |it| (it.members, it.failures, it.report);
    let _: fn(Member) -> (Vec<u8>, MemberKind, u64, u16, i64) =
        |it| (it.name, it.kind, it.size, it.mode, it.modified);
    let _: fn(&MemberKind) -> Option<&[u8]> = MemberKind::link;
    let _: fn(&MemberKind) -> Option<(u32, u32)> = MemberKind::device;
};
