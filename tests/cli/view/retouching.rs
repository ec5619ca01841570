//! Trimmed and levelled stores, and naming the pixel that shows.

use glam::vec2;

use super::{HEAD_ON, psnr, shot};
use crate::materials::{MURAL_PHOTO, mural, mural_photo, mural_uv};

#[test]
fn a_trimmed_store_looks_whole_and_a_levelled_one_can_look_as_before() {
    let project = mural(1.0);
    for (name, options) in
        [("whole", ""), ("trimmed", "--trim"), ("levelled", "--trim --level-seams")]
    {
        project.json(&format!("vt mural.obj -o {name}.vt --codec png --tile 64 {options}"));
    }
    project.json("export trimmed.vt -o pages.obj --page 640");
    for view in [
        format!("{HEAD_ON} --size 400x400"),
        "--camera 1.2,-0.9,0.6,0,0,0,70 --size 160x120".to_owned(),
    ] {
        let picture =
            |what: &str| shot(&project, &format!("{what} {view} --shading unlit")).picture;
        let whole = picture("whole.vt");
        for same in ["trimmed.vt", "pages.obj", "levelled.vt --level-seams off"] {
            let quality = psnr(&whole, &picture(same));
            assert!(quality > 40.0, "{same} {view}: {quality} dB");
        }
        assert!(psnr(&whole, &picture("levelled.vt")) < 25.0);
    }
}

#[test]
fn a_point_of_the_picture_names_its_photo_and_pixel() {
    let project = mural(0.0);
    project.json("vt mural.obj -o mural.vt --trim");
    for (file, [x, y]) in [("mural.vt", [7, 9]), ("mural.vt", [50, 41]), ("mural.obj", [30, 55])] {
        let picked = &shot(&project, &format!("{file} {HEAD_ON} --size 64x64 --pick {x},{y}"))
            .report["picked"];
        let place = (vec2(x as f32, y as f32) - 31.5) / vec2(32.0, -32.0);
        let photo = mural_photo(place);
        assert_eq!(picked["path"], format!("{photo}.png"));
        let found =
            vec2(picked["x"].as_f64().unwrap() as f32, picked["y"].as_f64().unwrap() as f32);
        assert!(
            (found + 0.5).distance(mural_uv(photo, place) * MURAL_PHOTO as f32) < 1.0,
            "{picked}"
        );
    }
    assert!(
        shot(&project, "mural.vt --camera 0,0,9,0,0,0 --size 64x64 --pick 0,0").report["picked"]
            .is_null()
    );
}
