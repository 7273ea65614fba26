// The source of the square_*.msh files, which differ in Gmsh's options for format and order.
Point(1) = {0, 0, 0, 0.3};
Point(2) = {1, 0, 0, 0.3};
Point(3) = {1, 1, 0, 0.3};
Point(4) = {0, 1, 0, 0.3};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {4, 3};
Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4};
Plane Surface(1) = {1};
Periodic Curve {2} = {4} Translate {1, 0, 0};
Physical Curve("bottom", 1) = {1};
Physical Curve("sides", 2) = {2, 4};
Physical Surface("fluid", 9) = {1};
