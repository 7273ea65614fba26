use super::*;

/// Each of these tables has 10, 60 and 100% passing 125, 250 and 500 µm.
#[test]
fn every_form_of_one_analysis_gives_the_same_sieves() {
    for text in [
        "size (µm),passing (%)\n125,10\n250,60\n500,100",
        "Sample 7, dry\nSieve opening [mm];% finer\n0,5;100\n0,25;60\n0,125;10",
        "phi,cumulative\n1,0\n2,40\n3,90",
        "φ\tcumulative % retained\n1\t0\n2\t40\n3\t90\npan\t100",
        "d_um,retained (g)\n500,0\n250,20\n125,25\nPan,5",
        "size (mm),retained (%)\n0.5,0\n0.25,40\n0.125,50",
        "diameter (m) fraction\n5e-4 0\n2.5e-4 0.4\n1.25e-4 0.5\n0 0.1",
        "d,share\n0.000125,0.1\n0.00025,0.6\n0.0005,1",
        "size (µm),weight %\n>500,0\n250-500,40\n125-250,50\n<125,10",
        "Sieve No.,Opening (mm),Mass retained (g),Retained (%),Passing (%)\n35,0.5,0,0,100\n60,0.25,20,40,60\n120,0.125,25,50,10\nPan,,5,10,0",
        "phi,weight %\n1-2,40\n2-3,50\n>3,10",
        "size (µm),cumulative % finer\n<125,10\n125-250,60\n250-500,100",
        "Fraction (µm),Mass (g)\n-500+250,20\n-250+125,25\n< 125 µm,5\nTotal,50",
        "Sieve,Passing\n0.5 mm,100%\n250 µm,60%\n125 µm,10%",
        "Sieve,Opening (mm),% passing\n#35,0.5,100\n#60,0.25,60\n#120,0.125,10",
        "Upper size (µm),Lower size (µm),Volume (%)\n500,250,40\n250,125,50\n125,0,10\n1000,500,0",
        "Upper size (µm),Volume (%)\n500,40\n250,50\n125,10",
        "size (µm),Tare (g),Gross weight (g),Net weight (g)\n500,9,9,0\n250,9,29,20\n125,9,34,25\nBottom pan,9,14,5",
        "size (µm),cumulative retained (g)\n500,0\n250,20\n125,45\nTotal,50",
        "size (µm),retained (g)\n500,0\n250,20\n125,25\nSum,50",
        "size,retained\nµm,g\n500,0\n250,20\n125,25\npan,5",
    ] {
        let (sieves, table) = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        let expected = [(125e-6, 0.1), (250e-6, 0.6), (500e-6, 1.0)];
        assert_eq!(sieves.len(), 3, "{text}");
        for (sieve, (size, share)) in sieves.iter().zip(expected) {
            assert!(
                (sieve.size.exp2() / size - 1.0).abs() < 1e-12
                    && (sieve.passing - share).abs() < 1e-12,
                "{text}: {sieves:?}"
            );
        }
        assert!(table.notes.is_empty(), "{text}: {:?}", table.notes);
    }
}

#[test]
fn the_middles_of_classes_are_moved_to_their_edges() {
    let sieves = parse("midpoint (phi),frequency\n1.5,40\n2.5,50\n3.5,10").unwrap().0;
    let found: Vec<[f64; 2]> =
        sieves.iter().map(|sieve| [(1e6 * sieve.size.exp2()).round(), sieve.passing]).collect();
    assert_eq!(found[1..], [[125.0, 0.1], [250.0, 0.6], [500.0, 1.0]]);
}

#[test]
fn what_is_in_doubt_is_refused_or_noted() {
    for (text, word) in [
        ("size,passing\n1,10\n2,60\n3,100", "in mm or in φ"),
        ("size (mm),passing\n0.1,10\n0.2,60\n0.3,50", "turns back"),
        ("size (mm),passing\n0.1,10\n0.2,60\n0.3,250", "over 100%"),
        ("size (mm),retained (%)\n0.1,70\n0.2,80\n0.3,10", "sums to 160%"),
        ("size (mm),passing A,passing B\n0.1,10,5\n0.2,100,100", "both"),
        ("size (mm),passing\n0.1,10\n0.1,60", "twice"),
        ("size (mm),passing\n-1,10\n0.1,60", "negative"),
        ("size (kg),passing\n1,10\n2,60", "no column of sizes"),
        ("size (mm),passing\n0.1,10", "at least two"),
        ("size (µm),Number (%)\n100,10\n200,90", "counts grains"),
        ("US mesh,retained (g)\n35,1\n60,9\n120,3", "no column of sizes"),
        ("size (µm),retained (g)\n500,0\n250,20\npan,5\nTotal,50", "sums to 25"),
        ("", "no rows"),
    ] {
        let error = parse(text).err().unwrap_or_else(|| panic!("{text}")).to_string();
        assert!(error.contains(word), "{text}: {error}");
    }
    for (text, word) in [
        ("63,0\n125,50\n250,100", "taken in µm"),
        ("size (µm),retained (g)\n500,0\n250,9\n125,\npan,1", "has no share"),
        ("size (µm),retained (g)\n500,0\n250,9\n125,9", "no row `pan`"),
        ("size (µm),passing\n63,30\n125,50\n250,100", "extrapolated"),
    ] {
        assert!(parse(text).unwrap().1.notes.iter().any(|note| note.contains(word)), "{text}");
    }
}
